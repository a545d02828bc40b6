from django.apps import AppConfig


class ReviewConfig(AppConfig):
    name = "labcal.records.review"

    def ready(self) -> None:
        from labcal.records.review.kinds import record_kinds

        record_kinds()  # so that a kind which lacks a part stops the start, and not a certificate
