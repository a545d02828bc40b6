"""The routes of signing in, in the form that test_routes.py takes."""

USERS = {"technician", "reviewer", "signatory", "manager", "customer", "customer2"}
ANYONE, MANAGER = {*USERS, None}, {"manager"}

PAGES = {
    "session_state": ("", ANYONE),
    "own_security": ("", USERS),
    "factor_setup": ("", USERS),
    "signin_policy": ("", MANAGER),
    "signin_policy_edit": ("", MANAGER),
    "user_security": ("user", MANAGER),
}
STEPS = {
    "login_again": ("", ANYONE),
    "user_unlock": ("user", MANAGER),
    "user_reset_factor": ("user", MANAGER),
}
# Opened by the right password: see tests/core/signin/test_second_factor.py.
CLOSED = {"login_code"}
KINDS = ()
