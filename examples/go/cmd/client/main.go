// The client deploys invoice.flow, starts a run, approves it and prints its result.
package main

import (
	"context"
	"crypto/rand"
	_ "embed"
	"fmt"
	"log"
	"os"
	"time"

	"example.com/rhythm/connection"
	pb "example.com/rhythm/generated/rhythm/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

//go:embed invoice.flow
var source string

const patience = 30 * time.Second

// repeat sends a request again while the gateway restarts or is overloaded. That is safe because a start carries its
// id, and a signal its idempotency key.
func repeat(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker,
	options ...grpc.CallOption) error {
	for failures := 0; ; failures++ {
		err := invoke(ctx, method, request, reply, conn, options...)
		code := status.Code(err)
		if code != codes.Unavailable && code != codes.ResourceExhausted || time.Duration(failures)*time.Second >= patience {
			return err
		}
		time.Sleep(time.Second)
	}
}

func invoice(ctx context.Context, inputs string) error {
	conn, err := connection.Open(connection.Gateway(), grpc.WithUnaryInterceptor(repeat))
	if err != nil {
		return err
	}
	defer conn.Close()
	gateway := pb.NewGatewayServiceClient(conn)

	if _, err := gateway.Deploy(ctx, &pb.DeployRequest{Name: "invoice", Source: source}); err != nil {
		return err
	}
	id := "invoice-" + rand.Text()
	// The signal is recorded with the start, and waits until the run asks for it. SendSignal takes a later one.
	approval := &pb.Signal{Name: "approved", Payload: `{"by":"finance"}`, IdempotencyKey: "approval"}
	start := &pb.StartWorkflowRequest{
		Name: "invoice", Id: id, Inputs: inputs, Signal: approval, Options: &pb.WorkflowOptions{Queue: "billing"},
	}
	if _, err := gateway.StartWorkflow(ctx, start); err != nil {
		return err
	}
	answer, err := gateway.WaitForResult(ctx, &pb.WaitForResultRequest{Id: id})
	if err != nil {
		return err
	}
	if answer.Result.Status != pb.ExecutionStatus_EXECUTION_STATUS_COMPLETED {
		return fmt.Errorf("%s did not complete: %s", id, answer.Result.Output)
	}
	fmt.Println(answer.Result.Output)
	return nil
}

func main() {
	inputs := `{"lines":[{"cents":1250,"quantity":2},{"cents":499,"quantity":1}]}`
	if len(os.Args) > 1 {
		inputs = os.Args[1]
	}
	if err := invoice(context.Background(), inputs); err != nil {
		log.Fatal(err)
	}
}
