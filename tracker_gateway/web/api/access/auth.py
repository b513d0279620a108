"""Signing in and out. These routes are open, so they stand outside /api/v1."""

from typing import Annotated

from fastapi import HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from tracker_gateway.access import credentials, users
from tracker_gateway.access.credentials import Issued, Kind
from tracker_gateway.access.roles import Role
from tracker_gateway.access.sign_in import sign_in
from tracker_gateway.store.access import accounts, audit
from tracker_gateway.web import guard
from tracker_gateway.web.backend import Backend, Gateway
from tracker_gateway.web.fields import Body, Name, Time
from tracker_gateway.web.guard import OPEN, VIEWER, Caller, Identity

router = guard.new_router("access")

Password = Annotated[str, Field(max_length=users.MAX_PASSWORD_LENGTH)]


class Me(BaseModel):
    name: str
    role: Role
    has_password: bool = Field(description="False for a token, or a session from a sign-in link.")
    csrf_token: str | None = Field(description="A session sends it as X-CSRF-Token with a change.")
    expires_at: Time | None


class Session(BaseModel):
    user: Me | None = Field(description="Null unless signed in.")
    has_users: bool = Field(description="False until `tracker-gateway users add` has been run.")


class SignIn(Body):
    name: Name
    password: Password


class SignInLink(Body):
    secret: Name = Field(description="What follows `#sign-in=` in the link.")


class NewPassword(Body):
    password: Password
    new_password: Password


@router.get("/auth/session", **OPEN)
async def read_session(request: Request, gateway: Gateway) -> Session:
    """Who is signed in, if anyone."""
    identity = await guard.identity_of(request)
    user = _me(identity) if identity and identity.kind == Kind.SESSION else None
    return Session(user=user, has_users=await run_in_threadpool(_has_users, gateway))


@router.post("/auth/session", **OPEN)
def start_session(body: SignIn, request: Request, response: Response, gateway: Gateway) -> Me:
    """Sign in with a password. Repeated failures give 429 for a while."""
    session = _check_password(request, gateway, body.name, body.password)
    if session is None:
        raise HTTPException(401, "the name or the password is wrong")
    return _set_cookie(request, response, gateway, session)


@router.post("/auth/link", **OPEN)
def redeem_link(body: SignInLink, request: Request, response: Response, gateway: Gateway) -> Me:
    """Sign in with a one-time link."""
    _refuse_other_sites(request)
    with gateway.engine.begin() as connection:
        lifetime_s = gateway.settings.session_lifetime
        session = credentials.redeem_sign_in_link(connection, body.secret, lifetime_s)
    if session is None:
        raise HTTPException(401, "this link has been used, or has expired")
    return _set_cookie(request, response, gateway, session)


@router.delete("/auth/session", status_code=204, **OPEN)
async def end_session(request: Request, response: Response, gateway: Gateway) -> None:
    """Sign out."""
    identity = await guard.identity_of(request)
    if identity and identity.kind == Kind.SESSION:
        guard.check_csrf(request, identity)
        await run_in_threadpool(_end, gateway, identity)
    response.delete_cookie(guard.COOKIE, httponly=True, samesite="strict")


@router.get("/api/v1/me", **VIEWER)
async def read_me(caller: Caller) -> Me:
    """The user or the token that is asking."""
    return _me(caller)


@router.post("/api/v1/me/password", **VIEWER)
def change_password(
    body: NewPassword, request: Request, response: Response, caller: Caller, gateway: Gateway
) -> Me:
    """Change one's own password. This ends all of one's sessions, and starts a new one."""
    if not caller.has_password:
        raise HTTPException(409, "only a user who signed in with a password can change it")
    if _check_password(request, gateway, caller.name, body.password) is None:
        raise HTTPException(422, "the present password is wrong")
    with gateway.engine.begin() as connection:
        user = users.change_user(connection, caller.actor, caller.name, None, body.new_password)
        session = credentials.start_session(connection, user, gateway.settings.session_lifetime)
    return _set_cookie(request, response, gateway, session)


def _me(identity: Identity) -> Me:
    return Me.model_validate(identity._asdict())


def _has_users(gateway: Backend) -> bool:
    with gateway.engine.connect() as connection:
        return accounts.has_users(connection)


def _end(gateway: Backend, session: Identity) -> None:
    with gateway.engine.begin() as connection:
        accounts.delete_credentials(connection, id=session.credential_id)
        audit.record(connection, session.actor, "session.end", session.name)


def _check_password(request: Request, gateway: Backend, name: str, password: str) -> Issued | None:
    _refuse_other_sites(request)
    address = request.client.host if request.client else ""
    return sign_in(gateway.engine, name, password, address, gateway.settings.session_lifetime)


def _refuse_other_sites(request: Request) -> None:
    """No session exists yet to bind a CSRF token to; a form can't send JSON in any case."""
    if request.headers.get("Sec-Fetch-Site", "same-origin") not in ("same-origin", "none"):
        raise HTTPException(403, "sign in from the console's own page")


def _set_cookie(request: Request, response: Response, gateway: Backend, session: Issued) -> Me:
    settings = gateway.settings
    response.set_cookie(
        guard.COOKIE,
        session.secret,
        max_age=round(settings.session_lifetime),
        secure=request.url.scheme == "https" or (settings.public_url or "").startswith("https:"),
        httponly=True,
        samesite="strict",
    )
    return _me(guard.describe(*session))
