from labcal.registers.instruments import views

urlpatterns = [
    *views.Customers().urls("customers"),
    *views.InstrumentModels().urls("models"),
    *views.Instruments().urls("instruments"),
]
