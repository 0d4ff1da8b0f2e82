"""`split_by`, `[mail]` and `[[recipient]]`."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from pipeline.project.routes import MAIL_PREFIX
from pipeline.schema.base import Settings
from pipeline.schema.names import name_key

_ADDRESS = re.compile(r"[\w+'&=-]+(\.[\w+'&=-]+)*@[a-z0-9-]+(\.[a-z0-9-]+)*", re.ASCII | re.IGNORECASE)
_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_FILES = {"report": "report.html", "workbook": "targets.xlsx"}


def _check_address(address: str) -> str:
    if not _ADDRESS.fullmatch(address) or len(address) > 254:
        raise ValueError(f'{address!r} is not an address. Write one, in Latin letters, like "name@example.org".')
    return address


Address = Annotated[str, AfterValidator(_check_address)]
Occasion = Literal["monthly", "weekly", "alert"]


class Mail(Settings):
    host: str = Field(description="The SMTP server's name or address. Its certificate must be for it.")
    port: int | None = Field(default=None, ge=1, le=65535, description="Unset: 587, 465 or 25, by `security`.")
    security: Literal["starttls", "tls", "none"] = Field(default="starttls", description="How it is encrypted.")
    sender: Address = Field(description="The address that the mail is from.")
    user: str | None = Field(default=None, min_length=1, description="The login. Unset: no login.")
    password_env: str = Field(
        default="RAILREL_SMTP_PASSWORD", description="The environment variable that holds the password."
    )
    ca_file: str | None = Field(
        default=None,
        description="A PEM file of the authorities to trust, from the project folder. Unset: the system's.",
    )
    allow_plain_login: bool = Field(default=False, description='Allows a login with `security = "none"`.')

    @field_validator("host")
    @classmethod
    def _check_host(cls, host: str) -> str:
        if not re.fullmatch(r"[\w.-]+|[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*", host):
            raise ValueError('This is not a host. Write it like "smtp.example.org", and the port as `port`.')
        return host

    @field_validator("password_env")
    @classmethod
    def _check_variable(cls, name: str) -> str:
        """The error does not quote the value, which may be the password itself."""
        if not re.fullmatch(r"[A-Z_][A-Z0-9_]*", name):
            raise ValueError('Give the name of an environment variable, in capitals, like "RAILREL_SMTP_PASSWORD".')
        return name

    @model_validator(mode="after")
    def _check_login(self) -> Self:
        if self.user and self.security == "none" and not self.allow_plain_login:
            raise ValueError(
                'With security = "none" the password would be sent in the clear. Use "starttls" or "tls", '
                "or set allow_plain_login = true."
            )
        return self

    def server_port(self) -> int:
        return self.port or _PORTS[self.security]


class Recipient(Settings):
    address: Address = Field(description="One mail address.")
    division: str | None = Field(
        default=None, description='Whose documents, under `split_by`. Unset: the whole\'s. `""`: the rows with none.'
    )
    when: tuple[Occasion, ...] = Field(
        default=("monthly",), min_length=1, description="One or a list of `monthly`, `weekly` and `alert`."
    )
    documents: tuple[Literal["report", "workbook"], ...] = Field(
        default=("report", "workbook"), description="What is attached. An empty list sends the text alone."
    )

    @field_validator("when", "documents", mode="before")
    @classmethod
    def _as_list(cls, stated: object) -> object:
        return [stated] if isinstance(stated, str) else stated

    @property
    def route(self) -> str:
        """Its name in the outbox. It includes the division, so that mail never follows an address to another one."""
        division = "" if self.division is None else f" ({name_key(self.division)})"
        return f"{MAIL_PREFIX}{self.address.lower()}{division}"

    @property
    def files(self) -> list[str]:
        return [file for name, file in _FILES.items() if name in self.documents]


class DeliverySettings(Settings):
    split_by: Literal["division", "region"] | None = Field(
        default=None, description="Also writes a report and a workbook for each. See [Delivery](delivery.md)."
    )
    mail: Mail | None = Field(default=None, description="The SMTP server. See [Delivery](delivery.md#mail).")
    recipient: tuple[Recipient, ...] = Field(default=(), description="Who gets which documents by mail, and when.")

    @model_validator(mode="after")
    def _check_recipients(self) -> Self:
        seen = set()
        for recipient in self.recipient:
            about = f"The recipient {recipient.address}"
            if self.mail is None:
                raise ValueError(f"{about} needs a server. Add a [mail] table with host and sender.")
            if recipient.division is not None and self.split_by is None:
                raise ValueError(f'{about} has a division. Add split_by = "division" at the top of the file.')
            if recipient.route in seen:
                raise ValueError(f"{about} is listed twice for the same documents. Keep one, with a list as `when`.")
            seen.add(recipient.route)
        return self
