from celery import Celery

app = Celery("labcal")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.set_default()  # for the server's other threads too
