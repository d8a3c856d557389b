#!/bin/sh
# Unpacks Debian sid's Odoo 19 into a folder, with a Python environment of its own. Installs nothing.
set -eu

mkdir -p "$1"
cd "$1"
python=${PYTHON:-python3}

if [ ! -d root ]; then
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)
    if [ -z "$mirror" ]; then
        echo "This needs Debian's package lists. Run apt-get update on a Debian machine." >&2
        exit 1
    fi
    mkdir -p lists/partial no-sources
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror sid main" >sid.list
    private="-o Dir::Etc::SourceList=$PWD/sid.list -o Dir::Etc::SourceParts=$PWD/no-sources
             -o Dir::State::Lists=$PWD/lists -o Dir::Cache=$PWD"
    apt-get -qq $private update
    apt-get -qq $private download odoo-19
    dpkg-deb -x odoo-19_*.deb unpacking
    mv unpacking root
fi

if [ ! -f venv/ready ]; then
    "$python" -m venv venv
    venv/bin/pip install --quiet --disable-pip-version-check \
        asn1crypto babel cbor2 'chardet<6' cryptography docutils freezegun geoip2 gevent idna jinja2 libsass \
        lxml lxml_html_clean num2words ofxparse openpyxl passlib pillow polib psutil psycopg2-binary pyopenssl \
        pypdf pyserial python-dateutil python-stdnum pytz qrcode reportlab requests rjsmin vobject \
        'werkzeug<3.1' xlrd xlsxwriter xlwt zeep
    touch venv/ready
fi
