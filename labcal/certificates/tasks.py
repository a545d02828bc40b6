from labcal.certificates import issuing
from labcal.config.celery import app


@app.task(name="labcal.render_certificate")  # type: ignore[untyped-decorator]
def render_certificate(certificate_id: int) -> None:
    issuing.issue(certificate_id)
