"""The pages of API tokens, in the form that test_routes.py takes."""

USERS = {"technician", "reviewer", "signatory", "manager", "customer", "customer2"}

PAGES = {"own_tokens": ("", USERS), "token_list": ("", {"manager"})}
STEPS = {}
# A token opens the first, and tests/outside/api/test_roles.py walks each of its operations.
# The second is open to a token's own user: see tests/outside/api/test_tokens.py.
CLOSED = {"api", "token_revoke"}
KINDS = ()
