#!/bin/sh
# A study that is run in batches. Run it again after any stop, and it goes on from study.json.
set -eu

# Stands for your own job, which gets an id and a direction, and prints the id and the farthest point.
# This one is an ellipse of capacities in MW. A job that fails prints the id and empty cells.
solve() {
    LC_ALL=C awk -v id="$1" -v a="$2" -v b="$3" 'BEGIN {
        size = sqrt((9000 * a)^2 + (5000 * b)^2)
        printf "%d,%.17g,%.17g\n", id, 30000 + 9000^2 * a / size, 12000 + 5000^2 * b / size
    }' || echo "$1,,"
}

while
    spectrapoly ask study.json --names wind,solar --eps 0.05 -n 16 -o questions.csv || exit
    [ "$(wc -l <questions.csv)" -gt 1 ]
do
    mkdir -p answers && rm -f answers/*
    tail -n +2 questions.csv | {
        while IFS=, read -r id wind solar; do
            solve "$id" "$wind" "$solar" >"answers/$id" & # on a cluster, submit the job here
        done
        wait
    }
    { echo "id,wind,solar" && cat answers/*; } >answers.csv
    spectrapoly tell study.json answers.csv
done
