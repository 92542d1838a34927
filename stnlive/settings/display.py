"""The `[display]` table of the settings file."""

import re
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from stnlive.protocol.link import is_loopback

# These characters need no quoting in an address or a cookie.
TOKEN_PATTERN = re.compile(r"[A-Za-z0-9_-]{16,200}")


class DisplaySettings(BaseModel):
    """The address at which the live page is served, and the rules of who may see it and write."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    host: str = Field(default="127.0.0.1", min_length=1)
    """The address to listen on. Any but loopback needs `token`."""
    port: int = Field(default=8765, ge=0, le=65535)
    """The page's TCP port. The value 0 takes any free port."""
    token: str = Field(default="", repr=False)
    """A secret that viewers must give. It belongs in no journal, report or log."""
    write_token: str = Field(default="", repr=False)
    """Another secret, for viewers who may also annotate and close a case."""
    allowed_hosts: tuple[str, ...] = ()
    """Names that viewers may call this machine by, besides `host`, localhost and IP addresses."""

    @field_validator("token", "write_token")
    @classmethod
    def _token_is_strong(cls, token: str) -> str:
        if token and not TOKEN_PATTERN.fullmatch(token):
            raise ValueError("the token must be 16 to 200 letters, digits, '-' or '_'")
        return token

    @model_validator(mode="after")
    def _closed_off_loopback(self) -> Self:
        if self.token and self.token == self.write_token:
            raise ValueError("write_token must differ from token, or every viewer could write")
        if not self.token and not is_loopback(self.host):
            raise ValueError(
                f"other machines can reach a display on {self.host}, so it needs a token: "
                "set `token` under [display] in the settings file"
            )
        return self
