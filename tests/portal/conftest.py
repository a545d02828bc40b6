from tests.mail.server import addressed, mailbox, run_queued  # noqa: F401
