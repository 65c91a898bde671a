//go:build unix

package main

/*
#include <signal.h>
#include <stddef.h>

static struct sigaction ours, theirs;

static void note_handler(void) { sigaction(SIGBUS, NULL, &ours); }

static void take_handler(void) { sigaction(SIGBUS, &ours, &theirs); }

// It leaves alone a handler that somebody has set meanwhile.
static void return_handler(void) {
	struct sigaction now;
	if (theirs.sa_sigaction != ours.sa_sigaction && sigaction(SIGBUS, NULL, &now) == 0 && now.sa_sigaction == ours.sa_sigaction) {
		sigaction(SIGBUS, &theirs, NULL);
	}
}
*/
import "C"

import "sync"

func init() { C.note_handler() }

var (
	faultsLock sync.Mutex
	catching   int // the calls that are running
)

// catchFaults gives SIGBUS to Go until the last running call has ended. Reading a mapped file that was
// cut raises that signal, and Go turns it into an error, but Python's faulthandler would end the process.
func catchFaults() (end func()) {
	faultsLock.Lock()
	defer faultsLock.Unlock()
	if catching == 0 {
		C.take_handler()
	}
	catching++
	return func() {
		faultsLock.Lock()
		defer faultsLock.Unlock()
		catching--
		if catching == 0 {
			C.return_handler()
		}
	}
}
