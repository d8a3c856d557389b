"""`POST /v1/files`, on a real service."""

import json

import httpx

from tests.files.test_amending import EXPORT


def test_a_file_is_checked_settled_stored_and_known_again(serve):
    service = serve()

    def post(content, name="jan.csv", headers=None, **asked):
        asked["mapping"] = json.dumps(asked.get("mapping", {}))
        return httpx.post(
            f"{service.url}/v1/files",
            params={"name": name, **asked},
            content=content,
            headers=headers,
            timeout=120,
        )

    untidy = EXPORT.replace("Corrective", "ZM01").replace("2020-03-01", "01/03/2020")
    doubted = post(untidy)
    assert doubted.status_code == 422
    mapping = doubted.json()["questions"][0]["choices"][0]["mapping"]
    assert mapping == {"date_order": "dmy"}

    checked = post(untidy, name="../jan.csv", check=True, mapping=mapping).json()
    (table,) = checked["tables"]
    assert (table["name"], table["columns"]["order"], table["rows"]["refused"]) == ("jan.csv", "Order", 1)
    mapping |= checked["questions"][0]["choices"][0]["mapping"]
    assert httpx.get(f"{service.url}/v1/events").text == ""
    stored = post(untidy, mapping=mapping).json()
    assert (stored["stored"], stored["events"]["new"], stored["questions"]) == (True, 3, [])

    corrected = untidy.replace("01/03", "09/03")
    streamed = post(corrected, "feb.csv", {"Accept": "application/jsonl"}, amend=True)
    *progress, report = map(json.loads, streamed.text.splitlines())
    assert {"progress": "Reading feb.csv: 3 rows"} in progress
    assert (report["mapping_was_kept"], report["events"]["changed"], report["events"]["repeated"]) == (
        True,
        1,
        2,
    )
    assert '"time":"2020-03-09T00:00:00Z"' in httpx.get(f"{service.url}/v1/events").text

    assert "A life table" in post("age,failed\n5,1\n").json()["problem"]
    assert "date_order" in post(EXPORT, mapping={"date_order": 7}).json()["problem"]
