"""Users and the lab's profile."""
