from django.urls import include, path

from labcal.records.averages import stations, views

_record = [
    path("", views.detail, name="average_detail"),
    path("save/", views.save, name="average_save"),
    path("amend/", views.amend, name="average_amend"),
    path("progress/", views.progress, name="average_progress"),
    path("history/", views.record_history, name="average_history"),
    path("files/<slug:part>", views.download, name="average_file"),
]

urlpatterns = [
    path("averages/", views.average_list, name="average_list"),
    path("averages/new/", views.begin, name="average_new"),
    path("averages/<int:pk>/", include(_record)),
    *stations.Stations().urls("stations"),
]
