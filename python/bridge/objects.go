package main

import (
	"context"
	"sync"

	"github.com/bahash/bahash/hashing"
	"github.com/bahash/bahash/hashing/index"
	"github.com/bahash/bahash/proxbqp"
)

// An object is what a handle names. Python picks the handles, so it can free
// one even if it was interrupted before it heard that the object was made.
type object struct {
	trainer *hashing.Trainer
	model   *hashing.Model
	codes   *hashing.Index // of that model
	hamming *index.Hamming
	bits    int // of hamming
	store   *store
	feed    *feed
	listing *listing
	solver  *proxbqp.Solver
}

var (
	objectsLock sync.RWMutex
	objects     = map[int64]object{}
)

func lookUp(handle int64) object {
	objectsLock.RLock()
	defer objectsLock.RUnlock()
	return objects[handle]
}

func keep(handle int64, o object) {
	objectsLock.Lock()
	defer objectsLock.Unlock()
	objects[handle] = o
}

// free forgets an object, and counts those that are left.
func free(_ context.Context, r *request) (result, error) {
	o := lookUp(r.handle)
	if o.listing != nil {
		o.listing.stop()
	}
	err := o.store.Close()
	objectsLock.Lock()
	defer objectsLock.Unlock()
	delete(objects, r.handle)
	return result{Count: len(objects)}, err
}
