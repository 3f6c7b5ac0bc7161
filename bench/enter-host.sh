#!/bin/sh
# What a launcher runs in place of ssh: `enter-host.sh 10.0.0.3 COMMAND` runs the command on the third host of
# scripts/hosts.mjs. MPI tells hosts apart by their names, so each gets its own.
host="host$((${1##*.} - 1))"
shift
exec ip netns exec "$RANKWISE_TEST_HOSTS-$host" unshare --uts --ipc sh -c "hostname $host; $*"
