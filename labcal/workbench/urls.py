from django.urls import path

from labcal.workbench import views

urlpatterns = [path("", views.home, name="home")]
