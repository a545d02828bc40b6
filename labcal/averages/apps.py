from django.apps import AppConfig


class AveragesConfig(AppConfig):
    name = "labcal.averages"

    def ready(self) -> None:
        from labcal.averages.models import KIND
        from labcal.averages.snapshot import report
        from labcal.review.kinds import KINDS, Kind

        KINDS[KIND] = Kind(render=report)
