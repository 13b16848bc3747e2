#!/usr/bin/env bash
# Regenerates scenarios/city.fcd.xml.gz: 200 s of cars and pedestrians on a 1 km street grid.
# Needs SUMO: pip install eclipse-sumo==1.28.0
set -euo pipefail
target=$(cd "$(dirname "$0")/../scenarios" && pwd)/city.fcd.xml.gz
SUMO_HOME=${SUMO_HOME:-$(python3 -c 'import sumo; print(sumo.SUMO_HOME)')}
export SUMO_HOME

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"$SUMO_HOME/bin/netgenerate" --grid --grid.number 6 --grid.length 200 --default.speed 13.8 \
    --sidewalks.guess --crossings.guess --seed 1 --output-file city.net.xml

trips() { python3 "$SUMO_HOME/tools/randomTrips.py" --net-file city.net.xml "$@"; }
trips --prefix car --seed 1 --end 260 --period 7 --min-distance 700 -o cars.xml
trips --prefix walker --seed 2 --end 200 --period 10 --pedestrians --max-distance 400 -o walkers.xml

# The first 100 s fill the streets, and are not recorded.
"$SUMO_HOME/bin/sumo" --net-file city.net.xml --route-files cars.xml,walkers.xml --seed 1 \
    --end 301 --device.fcd.begin 100 --fcd-output.skip-empty \
    --fcd-output.attributes x,y,speed,type --fcd-output city.fcd.xml --no-step-log

gzip --best --no-name --stdout city.fcd.xml >"$target"
