"""What every page and service builds on: access, the trail, jobs, users, mail and the seal."""
