"""The routes of backups, in the form that test_routes.py takes."""

PAGES = {"confirm_numbers": ("", {"manager"}), "backups": ("", {"manager"})}
STEPS = {
    name: ("", {"manager"})
    for name in ("backup_download", "backup_key_passphrase", "backup_copied")
}
KINDS = ()
