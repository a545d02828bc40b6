from django.apps import AppConfig


class CalibrationsConfig(AppConfig):
    name = "labcal.calibrations"

    def ready(self) -> None:
        from labcal.calibrations import frozen
        from labcal.calibrations.digital import digital_certificate
        from labcal.calibrations.models import KIND
        from labcal.review.kinds import KINDS, Kind

        KINDS[KIND] = Kind(render=frozen.certificate, digital=digital_certificate)
