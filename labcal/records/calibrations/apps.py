from django.apps import AppConfig


class CalibrationsConfig(AppConfig):
    name = "labcal.records.calibrations"

    def ready(self) -> None:
        from labcal.records.calibrations import frozen
        from labcal.records.calibrations.frozen import digital_certificate
        from labcal.records.calibrations.models import KIND
        from labcal.records.review.kinds import KINDS, RecordKind

        KINDS[KIND] = RecordKind(render=frozen.certificate, digital=digital_certificate)
