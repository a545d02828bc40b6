from django.urls import path

from labcal.desk.due import views

urlpatterns = [
    path("due/standards/", views.standards, name="due_standards"),
    path("due/instruments/", views.instruments, name="due_instruments"),
    path("due/reminders/", views.settings_page, name="reminders"),
    path("due/reminders/send/", views.send_now, name="reminders_send"),
]
