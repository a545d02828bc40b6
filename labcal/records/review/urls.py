from django.urls import path

from labcal.records.review import views

urlpatterns = [
    path("<int:pk>/check/", views.check, name="record_check"),
    path("<int:pk>/return/", views.send_back, name="record_return"),
    path("<int:pk>/cancel/", views.cancel, name="record_cancel"),
    path("<int:pk>/files/", views.attach, name="record_attach"),
    path("<int:pk>/files/<int:attachment_id>/", views.download, name="record_file"),
    path("<int:pk>/files/<int:attachment_id>/remove/", views.detach, name="record_detach"),
]
