from django.urls import path

from labcal.desk.labels import search, views

urlpatterns = [
    path("labels/", views.labels, name="labels"),
    path("search/", search.find, name="find"),
]
