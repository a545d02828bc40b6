"""Links that let a user set a password: invitations and resets."""
