package worker

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"runtime/debug"

	pb "example.com/rhythm/generated/rhythm/v1"
)

// A Handler runs one attempt of a task, and returns a value for encoding/json. Its context is cancelled once the
// result would change nothing.
type Handler func(ctx context.Context, task *pb.Task) (any, error)

// Typed makes a Handler of a function that takes the task's inputs as a Go value.
func Typed[In, Out any](function func(context.Context, In) (Out, error)) Handler {
	return func(ctx context.Context, task *pb.Task) (any, error) {
		var inputs In
		if err := json.Unmarshal([]byte(task.Inputs), &inputs); err != nil {
			return nil, &Error{Type: "InvalidInputs", Message: err.Error(), NonRetryable: true}
		}
		return function(ctx, inputs)
	}
}

// Error is a failure as the flow catches it. Any other error reaches the flow with the type "Error".
type Error struct {
	Type         string `json:"type"`
	Message      string `json:"message"`
	Details      any    `json:"details,omitempty"`
	NonRetryable bool   `json:"-"`
}

func (e *Error) Error() string { return e.Type + ": " + e.Message }

// run calls the handler and makes a result of whatever comes of it.
func run(ctx context.Context, handler Handler, task *pb.Task, maxBytes int) *pb.TaskResult {
	result := &pb.TaskResult{Id: task.Id, Token: task.Token}
	value, err := call(ctx, handler, task)
	var failure *Error
	if err != nil {
		// A nil *Error is still an error, and must not pass for a result of null. Sprint survives it.
		if !errors.As(err, &failure) || failure == nil {
			failure = &Error{Type: "Error", Message: fmt.Sprint(err)}
		}
		value = failure
	}

	text, err := encode(value)
	// In both cases the handler has done its work, and another attempt would only do it twice.
	if err != nil {
		failure = &Error{Type: "InvalidPayload", Message: err.Error(), NonRetryable: true}
		text, _ = encode(failure)
	} else if len(text) > maxBytes {
		message := fmt.Sprintf("The result of the task %q is %d bytes, over the payload limit of %d bytes.",
			task.Name, len(text), maxBytes)
		failure = &Error{Type: "PayloadTooLarge", Message: message, NonRetryable: true}
		text, _ = encode(failure)
	}

	if failure != nil {
		result.Failure = &pb.Failure{Error: text, NonRetryable: failure.NonRetryable}
	} else {
		result.Output = text
	}
	return result
}

func call(ctx context.Context, handler Handler, task *pb.Task) (value any, err error) {
	defer func() {
		if reason := recover(); reason != nil {
			log.Printf("The task %q (%s) panicked: %v\n%s", task.Name, task.Id, reason, debug.Stack())
			err = &Error{Type: "Panic", Message: fmt.Sprint(reason)}
		}
	}()
	return handler(ctx, task)
}

func encode(value any) (text string, err error) {
	// A value's own MarshalJSON may panic, which must not end the other tasks.
	defer func() {
		if reason := recover(); reason != nil {
			err = fmt.Errorf("encoding it panicked: %v", reason)
		}
	}()
	var buffer bytes.Buffer
	encoder := json.NewEncoder(&buffer)
	encoder.SetEscapeHTML(false)
	err = encoder.Encode(value)
	// Protobuf refuses a string that is not UTF-8, and a json.RawMessage may be anything.
	return string(bytes.ToValidUTF8(bytes.TrimSpace(buffer.Bytes()), []byte("\uFFFD"))), err
}
