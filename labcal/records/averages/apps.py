from django.apps import AppConfig


class AveragesConfig(AppConfig):
    name = "labcal.records.averages"

    def ready(self) -> None:
        from labcal.records.averages.models import KIND
        from labcal.records.averages.snapshot import report
        from labcal.records.review.kinds import KINDS, RecordKind

        KINDS[KIND] = RecordKind(render=report)
