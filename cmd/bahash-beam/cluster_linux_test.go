//go:build interop

package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"
)

// classPathVariable holds the job server's jars, in the process that runs it.
const classPathVariable = "BAHASH_BEAM_TEST_CLASSPATH"

// isolatedVariable is set in the process that has a network namespace of its own.
const isolatedVariable = "BAHASH_BEAM_TEST_ISOLATED"

// isolated has Maven fetch a runner, unless that is Prism, and then does the test in a
// network namespace that has only loopback. Beam's job servers listen on every
// interface whatever their flags say, and run any program that a job names.
func isolated(t *testing.T, runner string, test func()) {
	if os.Getenv(isolatedVariable) != "" {
		if interfaces := must(net.Interfaces()); slices.ContainsFunc(interfaces, func(i net.Interface) bool { return i.Flags&net.FlagUp != 0 }) {
			t.Fatalf("this is no new network namespace: it has %v", interfaces)
		}
		socket, request := must(unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)), must(unix.NewIfreq("lo"))
		request.SetUint16(unix.IFF_UP)
		check(unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, request))
		test()
		return
	}
	_, subtests, _ := strings.Cut(flag.Lookup("test.run").Value.String(), "/")
	self := exec.CommandContext(t.Context(), must(os.Executable()), "-test.v", "-test.run", "^"+t.Name()+"$/"+subtests)
	self.Env = append(os.Environ(), isolatedVariable+"=1", programVariable+"="+must(buildBahash()))
	if runner != "prism" {
		self.Env = append(self.Env, classPathVariable+"="+fetchRunner(t, runner))
	}
	self.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	t.Log(succeed(t, self))
}

// fetchRunner returns the class path of its job server.
func fetchRunner(t *testing.T, runner string) string {
	classPath := filepath.Join(t.TempDir(), "classpath")
	maven := exec.CommandContext(t.Context(), "mvn", "--batch-mode", "--quiet", "--file", "testdata/jobserver", "--activate-profiles", runner,
		"dependency:build-classpath", "-Dmdep.outputFile="+classPath)
	maven.Env = append(os.Environ(), "MAVEN_OPTS="+strings.Join(briefJVM, " ")+" "+os.Getenv("MAVEN_OPTS"))
	succeed(t, maven)
	return string(must(os.ReadFile(classPath)))
}

// workerProcesses returns the flags that have a runner start [playWorker] with more variables.
func workerProcesses(env ...string) []string {
	variables := map[string]string{}
	for _, setting := range append(environment("worker"), env...) {
		name, value, _ := strings.Cut(setting, "=")
		variables[name] = value
	}
	return []string{"--environment_type", "PROCESS", "--environment_config", string(must(json.Marshal(struct {
		Command string            `json:"command"`
		Env     map[string]string `json:"env"`
	}{must(os.Executable()), variables})))}
}

// briefJVM saves work that would not pay in a minute.
var briefJVM = []string{"-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"}

// cluster is a job server with an engine of two slots inside, whose workers are processes.
type cluster struct {
	*s3Server
	flags []string
}

// startCluster takes the arguments of java, down to the driver's own.
func startCluster(t *testing.T, runner string, args ...string) cluster {
	dir := t.TempDir()
	check(os.WriteFile(dir+"/hosts", []byte("127.0.0.1 localhost "+must(os.Hostname())+"\n"), 0o666))
	cmd := exec.Command("java", slices.Concat(briefJVM,
		[]string{"-Xmx2g", "-Djava.io.tmpdir=" + dir, "-Djdk.net.hosts.file=" + dir + "/hosts", "-cp", os.Getenv(classPathVariable)},
		args, []string{"--job-port=0", "--artifact-port=0", "--expansion-port=-1"})...)
	cmd.Dir, cmd.Env = dir, []string{"PATH=" + os.Getenv("PATH"), "SPARK_LOCAL_IP=127.0.0.1"}
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	s := startS3(t)
	endpoint := serve(t, cmd, `JobService started on (\S+)`)
	return cluster{s, append(workerProcesses(s.env...), "--runner", runner, "--endpoint", endpoint, "--parallelism", "2")}
}

func (c cluster) launch(t *testing.T, want string, args ...string) {
	t.Helper()
	launchWith(t, c.env, want, append(args, c.flags...)...)
}

// killWorkerInMidJob holds the tenth request for a shard until another comes,
// which shows two shards in progress at once, and then kills the workers.
func (c cluster) killWorkerInMidJob(shards string) (killed func() bool) {
	_, prefix := splitBucket(shards + "/")
	var mu sync.Mutex
	requests, kills := 0, 0
	hook := func(r *http.Request) {
		if !strings.HasPrefix(r.URL.Path, "/"+bucket+"/"+prefix) {
			return
		}
		mu.Lock()
		requests++
		held := requests == 10 || requests == 11
		if requests == 11 {
			for _, file := range must(filepath.Glob(filepath.Join(scratch, runningWorkers+"*"))) {
				pid := must(strconv.Atoi(strings.TrimPrefix(filepath.Base(file), runningWorkers)))
				if program, _ := os.Readlink(fmt.Sprint("/proc/", pid, "/exe")); program == must(os.Executable()) && syscall.Kill(pid, syscall.SIGKILL) == nil {
					kills++
				}
			}
		}
		mu.Unlock()
		if held {
			<-r.Context().Done()
		}
	}
	c.beforeRequest.Store(&hook)
	return func() bool {
		mu.Lock()
		defer mu.Unlock()
		return kills > 0
	}
}

// checkJobs runs both commands from S3 to S3. The engine must get over the loss of a worker by itself.
func (c cluster) checkJobs(t *testing.T) {
	f := sharedShards()
	in := c.put(f.dir)
	t.Run("sample", func(t *testing.T) {
		local, sample := t.TempDir(), []string{"sample", "--rows", "2000", "--seed", "7"}
		launch(t, "sampled", append(sample, "--input", f.dir+"/*/*", "--output", local+"/s.npy")...)
		c.launch(t, fmt.Sprintf("sampled 2000 of %d rows in 18 shards", f.rows), append(sample, "--input", in+"/?/*", "--output", in+"-sample/s.npy")...)
		readTree(local).mustBe(t, c.get(in+"-sample"))
	})
	t.Run("encode", func(t *testing.T) {
		out := t.TempDir()
		c.launch(t, fmt.Sprintf("encoded %d rows in 18 shards", f.rows), "encode", "--input", f.dir+"/*/*", "--model", hashModel(), "--output", out)
		encodedByBahash(t, f.stems, "bhc", "-m", hashModel()).mustBe(t, out)
	})
	t.Run("encode with a worker killed", func(t *testing.T) {
		killed := c.killWorkerInMidJob(in)
		c.launch(t, "already finished", "encode", "--input", in+"/?/*", "--model", quantizeModel(), "--output", in+"-codes")
		if !killed() {
			t.Error("no worker was killed")
		}
		encodedByBahash(t, f.stems, "bhc", "-m", quantizeModel()).mustBe(t, c.get(in+"-codes"))
	})
	t.Run("bad shard", func(t *testing.T) {
		shard := filepath.Join(t.TempDir(), "bad.npy")
		writeShardWithNaNs(shard, 10, 0, 7)
		refused(t, 1, "bahash-beam: "+shard+": row 7: ", append([]string{"encode", "--input", shard, "--model", hashModel(), "--output", t.TempDir()}, c.flags...)...)
	})
}

func TestPrism(t *testing.T) {
	isolated(t, "prism", func() {
		server := play(t, "server")
		server.Dir = t.TempDir()
		must(server.StdinPipe())
		serve(t, server, "(ready)")
		f, endpoint := sharedShards(), fmt.Sprint("localhost:", prismPort)
		checkCodes(t, "--runner", "prism", "--endpoint", endpoint)
		t.Run("sample", func(t *testing.T) {
			here, there := t.TempDir(), t.TempDir()
			sample := []string{"sample", "--rows", "2000", "--seed", "7", "--input", storeScheme + f.dir + "/*/*"}
			launch(t, "sampled 2000", append(sample, "--output", here+"/s.npy")...)
			launch(t, "sampled 2000", append(sample, "--output", there+"/s.npy", "--endpoint", endpoint)...)
			readTree(here).mustBe(t, there)
		})
		// On a cluster the worker is another process, in another folder, with no command.
		t.Run("worker process", func(t *testing.T) {
			out := t.TempDir()
			launch(t, fmt.Sprintf("encoded %d rows in 18 shards", f.rows), append([]string{
				"encode", "--input", "shards/*/*", "--model", filepath.Base(quantizeModel()), "--effort", "2", "--format", "npy", "--output", storeScheme + out,
				"--runner", "universal", "--endpoint", endpoint}, workerProcesses()...)...)
			encodedByBahash(t, f.stems, "npy", "-m", quantizeModel(), "--effort", "2").mustBe(t, out)
		})
	})
}

func TestFlink(t *testing.T) {
	isolated(t, "flink", func() {
		startCluster(t, "flink", "org.apache.beam.runners.flink.FlinkJobServerDriver",
			"--flink-master=[local]", "--flink-conf-dir="+absolute("testdata/jobserver")).checkJobs(t)
	})
}

func TestSpark(t *testing.T) {
	isolated(t, "spark", func() {
		// The server tells its port only in its log.
		args := []string{"-Dlog4j2.level=INFO", "-Dspark.ui.enabled=false", "-Dspark.network.timeout=600s"}
		for _, name := range []string{"java.lang.invoke", "java.nio", "java.util", "sun.nio.ch", "sun.security.action"} {
			args = append(args, "--add-opens=java.base/"+name+"=ALL-UNNAMED")
		}
		// Two slots, and two attempts at a task.
		startCluster(t, "spark", append(args, "org.apache.beam.runners.spark.SparkJobServerDriver", "--spark-master-url=local[2,2]")...).checkJobs(t)
	})
}
