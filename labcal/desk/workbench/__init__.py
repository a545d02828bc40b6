"""What spans the apps: queues and histories."""
