// The worker runs the tasks of invoice.flow until SIGTERM or SIGINT.
package main

import (
	"context"
	"log"
	"os"
	"os/signal"
	"syscall"

	pb "example.com/rhythm/generated/rhythm/v1"
	"example.com/rhythm/worker"
)

type line struct {
	Cents    int64 `json:"cents"`
	Quantity int64 `json:"quantity"`
}

func total(_ context.Context, lines []line) (int64, error) {
	if len(lines) == 0 {
		return 0, &worker.Error{Type: "EmptyInvoice", Message: "An invoice needs a line.", NonRetryable: true}
	}
	var cents int64
	for _, line := range lines {
		cents += line.Cents * line.Quantity
	}
	return cents, nil
}

func pay(_ context.Context, task *pb.Task) (any, error) {
	// The id is the same in every attempt: give it to the bank as the idempotency key.
	log.Printf("Paying %s with the key %q.", task.Inputs, task.Id)
	return map[string]string{"reference": task.Id}, nil
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, os.Interrupt)
	// With the default handling back, a second signal ends the process at once.
	context.AfterFunc(ctx, stop)

	w := worker.Worker{Queue: "billing"}
	w.Handle("total", worker.Typed(total), nil)
	w.Handle("pay", pay, &pb.RetryPolicy{InitialInterval: "1s"})
	if err := w.Run(ctx); err != nil {
		log.Fatal(err)
	}
}
