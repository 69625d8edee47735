// The conformance tasks on the Go example, in whose module this is built. docs/worker-protocol.md says what each
// must do.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"math"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"
	"time"

	pb "example.com/rhythm/generated/rhythm/v1"
	"example.com/rhythm/worker"
	"google.golang.org/protobuf/proto"
)

type inputs struct {
	Type, Message, Gate, Text string
	Details                   json.RawMessage
	NonRetryable              bool
	Until                     int32
	Count                     int
}

func read(task *pb.Task) (given inputs) {
	if err := json.Unmarshal([]byte(task.Inputs), &given); err != nil {
		panic(err)
	}
	return given
}

func echo(_ context.Context, raw json.RawMessage) (json.RawMessage, error) { return raw, nil }

func describe(_ context.Context, task *pb.Task) (any, error) {
	described := map[string]any{"id": task.Id, "name": task.Name, "attempt": task.Attempt, "workflowId": nil}
	if task.WorkflowId != "" {
		described["workflowId"] = task.WorkflowId
	}
	return described, nil
}

func sign(_ context.Context, names []string) ([]string, error) { return append(names, "go"), nil }

func repeat(_ context.Context, given inputs) (string, error) {
	return strings.Repeat(given.Text, given.Count), nil
}

func unencodable(context.Context, *pb.Task) (any, error) {
	return map[string]float64{"ratio": math.NaN()}, nil
}

func fail(_ context.Context, task *pb.Task) (any, error) {
	given := read(task)
	if given.Until > 0 && task.Attempt >= given.Until {
		return task.Attempt, nil
	}
	if given.Details == nil {
		given.Details = fmt.Appendf(nil, `{"attempt":%d}`, task.Attempt)
	}
	return nil, &worker.Error{
		Type: given.Type, Message: given.Message, Details: given.Details, NonRetryable: given.NonRetryable,
	}
}

func hold(ctx context.Context, task *pb.Task) (any, error) {
	gate := read(task).Gate
	fmt.Println("started", task.Id, task.Attempt)
	for {
		if _, err := os.Stat(gate); err == nil {
			fmt.Println("finished", task.Id, task.Attempt)
			return task.Attempt, nil
		}
		select {
		case <-ctx.Done():
			fmt.Println("aborted", task.Id, task.Attempt)
			return nil, ctx.Err()
		case <-time.After(10 * time.Millisecond):
		}
	}
}

func policy(attempts int32) *pb.RetryPolicy {
	return &pb.RetryPolicy{MaximumAttempts: proto.Int32(attempts), InitialInterval: "1ms"}
}

func main() {
	slots, _ := strconv.Atoi(os.Args[2])
	shutdown, _ := time.ParseDuration(os.Args[3] + "ms")
	w := worker.Worker{Queue: os.Args[1], Slots: int32(slots), Retry: policy(2), ShutdownTimeout: shutdown}
	w.Handle("echo", worker.Typed(echo), nil)
	w.Handle("context", describe, nil)
	w.Handle("sign", worker.Typed(sign), nil)
	w.Handle("repeat", worker.Typed(repeat), nil)
	w.Handle("unencodable", unencodable, nil)
	w.Handle("fail", fail, nil)
	w.Handle("fail-thrice", fail, policy(3))
	w.Handle("hold", hold, nil)

	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	if err := w.Run(ctx); err != nil {
		log.Fatal(err)
	}
}
