"""What labcal may write with no entry in the trail. None of it bears on a result or a right."""

TABLES = {
    "django_session": "Who is signed in, in which browser.",
    "django_content_type": "Django's list of models, which migrating fills.",
    "auth_permission": "Django's permissions, which migrating fills and labcal does not use.",
    "signin_failures": "Counts failed sign-ins, which anyone can cause without limit.",
    "audit_storedfile": "Bytes under their hash. The row that names them is logged.",
    "jobs_run": "When each periodic job last ran.",
    "certificates_rendering": "A worker's claim on an approval that has no PDF yet.",
    "averages_computation": "A cache of what a draft's file gives.",
    "importing_upload": "A file that waits to be imported. What it then changes is logged.",
}

# Only an UPDATE of nothing but these columns is exempt.
COLUMNS = {
    # A worker's claim on an email. What then became of it is logged.
    "mail_message": {"state", "attempts", "due_at"},
    # The counter that keeps a one-time code from being used twice.
    "signin_access": {"last_step"},
    # When a token was last used, which is noted every few minutes at most.
    "api_token": {"last_used_at"},
    # How far a finding's certificates have been assessed. Each review that it causes is logged.
    "standards_shiftfinding": {"assessed_to"},
}
