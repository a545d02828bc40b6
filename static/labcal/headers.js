// From the cookie, since signing in again renews it.
export const csrfToken = () => document.cookie.match(/(?:^|; )csrftoken=([^;]*)/)?.[1] ?? "";

// A script's request does not show that anyone is there, and must not put off the idle time-out.
export const backgroundHeaders = () => ({ "X-CSRFToken": csrfToken(), "Labcal-Background": "yes" });
