// Runs as a worker: a hidden tab's own timers are slowed to once a minute, and a worker's are not.

setInterval(() => postMessage(null), 4000);
