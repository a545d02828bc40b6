from django.urls import path

from labcal.authoring import editing, steps, views

urlpatterns = [
    path("drafts/", views.draft_list, name="procedure_draft_list"),
    path("drafts/new/", views.new_draft, name="procedure_draft_new"),
    path("drafts/<int:pk>/", views.draft_detail, name="procedure_draft_detail"),
    path("drafts/<int:pk>/file", views.draft_file, name="procedure_draft_file"),
    path("drafts/<int:pk>/edit/", editing.editor, name="procedure_draft_edit"),
    path("drafts/<int:pk>/save/", editing.save, name="procedure_draft_save"),
    path("drafts/<int:pk>/propose/", steps.propose, name="procedure_draft_propose"),
    path("drafts/<int:pk>/release/", steps.release, name="procedure_draft_release"),
    path("drafts/<int:pk>/return/", steps.send_back, name="procedure_draft_return"),
    path("drafts/<int:pk>/discard/", steps.discard, name="procedure_draft_discard"),
    path("preview/", editing.preview, name="procedure_preview"),
    path("preview.pdf", editing.preview_pdf, name="procedure_preview_pdf"),
]
