package tracetest

import (
	"net"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// S3 starts "rclone serve s3" on loopback for the rest of the test, and points
// the environment at it, with keys. Each subfolder of the folder that it returns
// is a bucket. Without rclone it calls [Missing].
func S3(tb testing.TB) (dir string) {
	tb.Helper()
	program, err := exec.LookPath("rclone")
	if err != nil {
		Missing(tb, "rclone")
	}
	const id, secret = "test-key-id", "test-secret-key"
	dir, private := tb.TempDir(), tb.TempDir()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	address := listener.Addr().String()
	_ = listener.Close() // it only found a free port
	server := exec.Command(program, "serve", "s3", dir, "--addr", address, "--auth-key", id+","+secret, "--dir-cache-time", "0",
		"--config", filepath.Join(private, "rclone.conf"), "--cache-dir", private)
	if err := server.Start(); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		_ = server.Process.Kill()
		_ = server.Wait() // it reports the kill
	})
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(20 * time.Millisecond) {
		if connection, err := net.Dial("tcp", address); err == nil {
			_ = connection.Close()
			break
		} else if time.Now().After(deadline) {
			tb.Fatalf("rclone did not start: %v", err)
		}
	}
	for name, value := range map[string]string{
		"AWS_ENDPOINT_URL_S3": "http://" + address, "AWS_REGION": "us-east-1", "AWS_PROFILE": "",
		"AWS_ACCESS_KEY_ID": id, "AWS_SECRET_ACCESS_KEY": secret, "AWS_SESSION_TOKEN": "", "AWS_ACCESS_KEY": "", "AWS_SECRET_KEY": "",
		"AWS_SHARED_CREDENTIALS_FILE": filepath.Join(private, "credentials"), "AWS_CONFIG_FILE": filepath.Join(private, "config"),
	} {
		tb.Setenv(name, value)
	}
	return dir
}
