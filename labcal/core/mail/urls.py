from django.urls import path

from labcal.core.mail import views

urlpatterns = [
    path("outbox/", views.outbox_page, name="outbox"),
    path("outbox/retry/", views.retry_all, name="outbox_retry_all"),
    path("outbox/<int:pk>/retry/", views.retry, name="outbox_retry"),
    path("outbox/<int:pk>/settle/", views.settle, name="outbox_settle"),
]
