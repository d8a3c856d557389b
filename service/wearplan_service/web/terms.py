"""The routes that read and change parts' terms."""

from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.responses import JSONResponse

from wearplan_service.engine.terms import parse_patch
from wearplan_service.messages.terms import BadTerms, PartTerms, TermsConflict, TermsReceipts
from wearplan_service.settings.terms import TermsPatch
from wearplan_service.store.planning import plans
from wearplan_service.web.dependencies import TheService

router = APIRouter()

By = Annotated[str | None, Query(max_length=200, description="Who makes the change.")]
Via = Annotated[str, Query(min_length=1, max_length=300, description="How it comes, such as a file's name.")]
Changes = Annotated[int, Query(ge=0, le=100_000, description="How many of the latest changes to give.")]

_MOST_PARTS = 10_000


def _body(schema: dict[str, Any]) -> dict[str, Any]:
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


def _inlined(schema: Any, definitions: dict[str, Any]) -> Any:
    """A schema with no references, since its own definitions have no place in the OpenAPI document."""
    if isinstance(schema, list):
        return [_inlined(one, definitions) for one in schema]
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        return _inlined(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    return {key: _inlined(value, definitions) for key, value in schema.items() if key != "$defs"}


_SCHEMA = TermsPatch.model_json_schema()
_PATCH = _inlined(_SCHEMA, _SCHEMA["$defs"])


@router.get("/v1/parts/{part:path}/terms", response_model=PartTerms)
async def get_terms(part: str, service: TheService, history: Changes = 100) -> Response:
    """A part's terms in force, where each comes from, and who changed what. The ETag is their revision."""
    if recommendation := await plans.one(service.store, f"{part}/terms"):  # a part whose name ends so
        return Response(recommendation, media_type="application/json")
    try:
        return _tagged(await service.terms.read(part, history))
    except BadTerms as fault:
        return _refusal(fault)


@router.patch("/v1/parts/{part:path}/terms", response_model=PartTerms, openapi_extra=_body(_PATCH))
async def change_terms(
    part: str,
    request: Request,
    service: TheService,
    by: By = None,
    via: Via = "http",
    if_match: Annotated[str | None, Header(description="The ETag of the terms that were read.")] = None,
) -> Response:
    """Changes the keys that are given. 422 for a bad value; 412 or 409 if the revision is not the latest."""
    try:
        patch = parse_patch(part, await request.body())
        if if_match and if_match.strip() != "*":
            patch["revision"] = _revision(part, if_match)
        (receipt,) = await service.terms.change({part: patch}, via=via, by=by)
    except BadTerms as fault:
        return _refusal(fault, conflict=412 if if_match else 409)
    return _tagged((await service.terms.read(part)).model_copy(update={"replaced": receipt.replaced}))


@router.patch(
    "/v1/terms",
    response_model=TermsReceipts,
    openapi_extra=_body({"type": "object", "additionalProperties": _PATCH, "maxProperties": _MOST_PARTS}),
)
async def change_many(request: Request, service: TheService, by: By = None, via: Via = "http") -> Any:
    """Takes a change for each of several parts, by name. If one is refused, none is made."""
    try:
        patches = parse_patch("the request", await request.body())
        if len(patches) > _MOST_PARTS:
            raise BadTerms("the request", None, f"may hold {_MOST_PARTS:,} parts at most")
        return TermsReceipts(parts=await service.terms.change(patches, via=via, by=by))
    except BadTerms as fault:
        return _refusal(fault)


def _revision(part: str, tag: str) -> int:
    number = tag.strip().removeprefix("W/").strip('"')
    if not (number.isascii() and number.isdigit() and len(number) < 16):
        raise TermsConflict(part, "If-Match", "must be the ETag that reading the terms gave")
    return int(number)


def _tagged(terms: PartTerms) -> Response:
    headers = {"ETag": f'"{terms.revision}"', "Cache-Control": "no-store"}
    return Response(terms.model_dump_json(), headers=headers, media_type="application/json")


def _refusal(fault: BadTerms, conflict: int = 409) -> Response:
    body = {"detail": str(fault), "part": fault.part, "field": fault.field, "reason": fault.reason}
    return JSONResponse(body, conflict if isinstance(fault, TermsConflict) else 422)
