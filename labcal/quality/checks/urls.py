from django.urls import path

from labcal.quality.checks import suspension_views, views

urlpatterns = [
    *views.Plans().urls("checks"),
    path("checks/<int:pk>/record/", views.record, name="check_record"),
    path("checks/results/<int:pk>/", views.result, name="check_result"),
    path("checks/results/<int:pk>/void/", views.void, name="check_void"),
    path("suspensions/<int:pk>/", suspension_views.detail, name="suspension_detail"),
    path("suspensions/<int:pk>/lift/", suspension_views.lift, name="suspension_lift"),
]
