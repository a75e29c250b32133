"""One database for all these tests: the demo, and made-up data for what the demo lacks."""

import os
import re
import shutil
from urllib.parse import urlencode, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

import obdb
from obdb.demo import content
from tests.endpoints import serving
from tests.helpers import load

PATIENCE = 30_000  # milliseconds
MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"
EDGES = [
    *(("left", "top"), ("right", "top"), ("both", "left"), ("both", "right"), ("leaf", "both")),
    *(("ring1", "ring2"), ("ring2", "ring1"), ("under-ring", "ring2")),
    *(("loop1", "loop2"), ("loop2", "loop1"), ("loop2", "right")),
    *((f"many{number}", "left") for number in range(120)),
]
MADE_UP = f"""
PREFIX geo: <http://www.opengis.net/ont/geosparql#>
:partOf a obdb:OrderProperty ; obdb:labelingScheme obdb:Interval .
:hasPart a obdb:OrderProperty ; obdb:labelingScheme obdb:BitVector ;
    obdb:subjectContainsObject true .
{"".join(f":{low} :partOf :{high} . :{high} :hasPart :{low} . " for low, high in EDGES)}
:top rdfs:label "Sommet"@fr, "Summit"@en .

:shelvedIn a obdb:OrderProperty .
:apples :shelvedIn :pantry ; rdfs:label "Apples"@en, "Äpfel"@de, "Äpplen"@sv ;
    <http://www.w3.org/2004/02/skos/core#altLabel> "Pommes"@fr .
:pears :shelvedIn :pantry ; rdfs:label "Birnen"@de, "Päron"@sv .
:oil :shelvedIn :pantry ; rdfs:label "Öl" .
:last :shelvedIn :pantry ; rdfs:label "Zucker"@de, "Zucchini"@sv .

:leaflet :about :Niort {{| obdb:degree 0.4 |}} .
:odd rdfs:label "{MARKUP}" ; :link <javascript:alert(1)> ; :partOf :leaf .

:in a obdb:OrderProperty ; obdb:labelingScheme obdb:Geometry .
:park geo:hasGeometry [ geo:asWKT "POLYGON((0 46, 1 46, 0 47, 0 46))"^^geo:wktLiteral ] .
:well geo:asWKT "<http://www.opengis.net/def/crs/EPSG/0/4326> POINT(46.2 0.1)"^^geo:wktLiteral .
:Pacific obdb:xmin 170 ; obdb:xmax -170 ; obdb:ymin -10 ; obdb:ymax 10 .
:heardIn obdb:propagatedBy obdb:GeoCircle, obdb:GeoInterval .
:bell obdb:xcenter 1 ; obdb:ycenter 2 ; obdb:radius 3 .
:fair obdb:bound1 "1970-01-02"^^xsd:date ; obdb:bound2 "1971"^^xsd:gYear .
:elsewhere {{ :odd :note "in a named graph" }}
"""


@pytest.fixture(scope="package")
def bench_url(postgres, new_obdb_database):
    url = postgres.new_database(new_obdb_database)
    yield url
    postgres.drop_database(url)


@pytest.fixture(scope="package")
def bench_db(bench_url):
    with obdb.connect(bench_url) as database:
        content.load(database)
        load(database, MADE_UP)
        yield database


@pytest.fixture(scope="package")
def client(bench_db):
    with serving(bench_db, examples=content.questions()) as client:
        yield client


@pytest.fixture(scope="package")
def tab(client):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no `chromium` on the path")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        yield browser.new_page(base_url=str(client.base_url), locale="en")
        browser.close()


@pytest.fixture
def page(tab, client):
    """No test may meet an error in a script, a refusal by the policy, or another host."""
    faults = []
    tab.goto("about:blank")  # no test can count on the one before it, which another worker may run

    def on_message(message):
        # When text is typed over, Chromium itself tries to carry its colour along in a style.
        is_expected = re.search(
            "status of 400|^Applying inline style.*style attributes", message.text
        )
        if message.type == "error" and not is_expected:
            faults.append(message.text)

    def on_request(request):
        if urlsplit(request.url.removeprefix("blob:")).hostname != client.base_url.host:
            faults.append(request.url)

    listeners = {"console": on_message, "request": on_request}
    listeners |= dict.fromkeys(["pageerror", "dialog"], lambda event: faults.append(event))
    for event, listener in listeners.items():
        tab.on(event, listener)
    yield tab
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert faults == []


def visit(page, name, **parameters):
    page.goto(f"/#/{name}?{urlencode(parameters)}")


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_label(f"Download as {name}").click()
    return download.value.path().read_bytes()
