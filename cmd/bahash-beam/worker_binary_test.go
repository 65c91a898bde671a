package main

import (
	"flag"
	"os"
	"runtime"
	"testing"
)

func setFlag(t *testing.T, name, value string) {
	old := beamFlag(name)
	check(flag.Set(name, value))
	t.Cleanup(func() { check(flag.Set(name, old)) })
}

func TestDataflowsProcessors(t *testing.T) {
	setFlag(t, "runner", "dataflow")
	for want, machines := range map[string][]string{
		"arm64": {"t2a-standard-1", "c4a-highcpu-8", "n4a-custom-4-8192", "a4x-highgpu-4g"},
		"amd64": {"", "n2d-standard-2", "c4-standard-4", "t2d-standard-1", "a4-highgpu-8g", "custom-2-8192"},
	} {
		for _, machine := range machines {
			for _, name := range []string{"worker_machine_type", "machine_type"} {
				t.Run(name+"="+machine, func(t *testing.T) {
					setFlag(t, name, machine)
					if got, _ := workerArch(); got != want {
						t.Errorf("got %s, want %s", got, want)
					}
				})
			}
		}
	}
}

// There is no input either, so the job could not be submitted even if it got that far.
func TestArmWorkersGetNoOtherProgram(t *testing.T) {
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("needs a program for linux/amd64")
	}
	job := []string{"encode", "--input", "none/*", "--model", "none", "--output", "none", "--runner", "dataflow", "--worker_machine_type", "c4a-standard-4"}
	refused(t, 2, "GOARCH=arm64", job...)
	refused(t, 2, "is not for the workers' arm64", append(job, "--worker_binary", must(os.Executable()))...)
}
