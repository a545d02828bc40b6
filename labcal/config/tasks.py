"""Every Celery task. A worker knows these and no others."""

from labcal.certificates.tasks import render_certificate
from labcal.core.jobs.tasks import report_in
from labcal.core.mail.delivery import send_message
from labcal.desk.importing.uploads import import_file
from labcal.records.averages.computation import compute_average

TASKS = (render_certificate, send_message, compute_average, import_file, report_in)
