from django.urls import path, register_converter

from labcal.desk.batches import views
from labcal.desk.batches.batch import BatchConverter

register_converter(BatchConverter, "batch")

urlpatterns = [
    path("batches/", views.start, name="batch_start"),
    path("batches/<batch:batch>/", views.close, name="batch_close"),
    path("batches/<batch:batch>/signed/", views.outcome, name="batch_outcome"),
    path("batches/<batch:batch>/progress/", views.progress, name="batch_progress"),
    path("batches/<batch:batch>/<int:pk>/", views.read, name="batch_record"),
    path("batches/<batch:batch>/<int:pk>/return/", views.send_back, name="batch_return"),
]
