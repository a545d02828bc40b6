from django.urls import path

from labcal.desk.workbench import trail_views

urlpatterns = [
    path("trail/", trail_views.whole_trail, name="trail"),
    path("trail/export/", trail_views.export, name="trail_export"),
    path("trail/people/", trail_views.people, name="trail_people"),
]
