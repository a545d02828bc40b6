from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from labcal.core.accounts.models import User
from labcal.core.audit.models import SingleRow


class Required(models.TextChoices):
    NOBODY = "nobody", _("Nobody: each user chooses")
    STAFF = "staff", _("The lab's staff")
    EVERYONE = "everyone", _("Staff and customers")


class Policy(SingleRow):
    """The manager's rules for signing in. There is one row."""

    idle_minutes = models.PositiveSmallIntegerField(
        _("minutes idle before a user is signed out"),
        default=30,
        validators=[MinValueValidator(1), MaxValueValidator(720)],
        help_text=_("From 1 to 720. What was typed is kept."),
    )
    attempts = models.PositiveSmallIntegerField(
        _("failed attempts before a lock-out"),
        default=5,
        validators=[MinValueValidator(3), MaxValueValidator(20)],
        help_text=_("From 3 to 20. Wrong passwords and wrong codes both count."),
    )
    lock_minutes = models.PositiveSmallIntegerField(
        _("minutes that a lock-out lasts"),
        default=15,
        validators=[MinValueValidator(1), MaxValueValidator(1440)],
        help_text=_("From 1 to 1440."),
    )
    second_factor = models.CharField(
        _("who must use two-step sign-in"),
        max_length=8,
        choices=Required,
        default=Required.NOBODY,
        help_text=_("Whoever lacks it must set it up before opening any other page."),
    )

    class Meta:
        verbose_name = _("sign-in policy")
        constraints = [models.CheckConstraint(name="one_policy", condition=models.Q(id=1))]

    def __str__(self) -> str:
        return gettext("Sign-in policy")

    def get_absolute_url(self) -> str:
        return reverse("signin_policy")

    def requires_factor_of(self, user: User) -> bool:
        if self.second_factor == Required.STAFF:
            return not user.customer_id
        return self.second_factor == Required.EVERYONE


class Access(models.Model):
    """A user's second factor, and the subject of their sign-ins in the trail.

    Were the user that subject, each sign-in would look like an edit to a manager's open form.
    """

    user = models.OneToOneField(User, models.PROTECT, primary_key=True, related_name="+")
    secret = models.CharField(max_length=32, blank=True)  # base 32; empty with no second factor
    last_step = models.BigIntegerField(default=-1)  # of the last code taken: RFC 6238, 5.2
    recovery_hashes = models.JSONField(default=list)

    unlogged_fields = ("secret", "last_step", "recovery_hashes")

    class Meta:
        verbose_name = _("sign-ins")

    def __str__(self) -> str:
        return str(self.user)

    def get_absolute_url(self) -> str:
        return reverse("user_security", args=[self.pk])

    @classmethod
    def of(cls, user: User) -> "Access":
        return cls.objects.filter(user=user).first() or cls(user=user)


class Failures(models.Model):
    """The recent failed attempts on one username, whether or not a user has it."""

    name = models.CharField(max_length=64)  # hashed, since people type passwords there by mistake
    browser = models.CharField(max_length=32, blank=True)  # empty: those of all browsers together
    count = models.PositiveSmallIntegerField(default=0)
    until = models.DateTimeField(db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint("name", "browser", name="one_count_of_failures")]

    def __str__(self) -> str:
        return f"{self.count} until {self.until}"
