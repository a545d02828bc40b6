from django.urls import path

from labcal.quality.checks import views

urlpatterns = [
    *views.Plans().urls("checks"),
    path("checks/<int:pk>/record/", views.record, name="check_record"),
    path("checks/results/<int:pk>/", views.result, name="check_result"),
    path("checks/results/<int:pk>/void/", views.void, name="check_void"),
    path("suspensions/<int:pk>/", views.suspension_detail, name="suspension_detail"),
    path("suspensions/<int:pk>/lift/", views.lift, name="suspension_lift"),
]
