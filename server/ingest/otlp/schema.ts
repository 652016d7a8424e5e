import protobuf from "protobufjs";

/**
 * The parts of OTLP's messages that Pail reads; the rest is skipped as unknown. It is written as proto2, which has the
 * same wire format, so that one line that is not UTF-8 does not make a whole batch undecodable.
 */
const { root } = protobuf.parse(`
  syntax = "proto2";

  message AnyValue {
    oneof value {
      string stringValue = 1; bool boolValue = 2; int64 intValue = 3; double doubleValue = 4;
      ValueList arrayValue = 5; AttributeList kvlistValue = 6; bytes bytesValue = 7;
    }
  }
  message ValueList { repeated AnyValue values = 1; }
  message AttributeList { repeated Attribute values = 1; }
  message Attribute { optional string key = 1; optional AnyValue value = 2; }
  message Resource { repeated Attribute attributes = 1; }
  message Scope { optional string name = 1; optional string version = 2; repeated Attribute attributes = 3; }

  message LogsRequest { repeated ResourceLogs resourceLogs = 1; }
  message ResourceLogs { optional Resource resource = 1; repeated ScopeLogs scopeLogs = 2; }
  message ScopeLogs { optional Scope scope = 1; repeated LogRecord logRecords = 2; }
  message LogRecord {
    optional fixed64 timeUnixNano = 1; optional int32 severityNumber = 2; optional string severityText = 3;
    optional AnyValue body = 5; repeated Attribute attributes = 6; optional uint32 droppedAttributesCount = 7;
    optional bytes traceId = 9; optional bytes spanId = 10; optional fixed64 observedTimeUnixNano = 11;
    optional string eventName = 12;
  }

  message TracesRequest { repeated ResourceSpans resourceSpans = 1; }
  message ResourceSpans { optional Resource resource = 1; repeated ScopeSpans scopeSpans = 2; }
  message ScopeSpans { optional Scope scope = 1; repeated Span spans = 2; }
  message Span {
    optional bytes traceId = 1; optional bytes spanId = 2; optional string traceState = 3;
    optional bytes parentSpanId = 4; optional string name = 5; optional int32 kind = 6;
    optional fixed64 startTimeUnixNano = 7; optional fixed64 endTimeUnixNano = 8; repeated Attribute attributes = 9;
    optional uint32 droppedAttributesCount = 10; repeated SpanEvent events = 11;
    optional uint32 droppedEventsCount = 12; repeated SpanLink links = 13; optional uint32 droppedLinksCount = 14;
    optional SpanStatus status = 15;
  }
  message SpanEvent { optional fixed64 timeUnixNano = 1; optional string name = 2; repeated Attribute attributes = 3; }
  message SpanLink {
    optional bytes traceId = 1; optional bytes spanId = 2; optional string traceState = 3;
    repeated Attribute attributes = 4;
  }
  message SpanStatus { optional string message = 2; optional int32 code = 3; }

  message MetricsRequest { repeated ResourceMetrics resourceMetrics = 1; }
  message ResourceMetrics { optional Resource resource = 1; repeated ScopeMetrics scopeMetrics = 2; }
  message ScopeMetrics { optional Scope scope = 1; repeated Metric metrics = 2; }
  message Metric {
    optional string name = 1; optional string description = 2; optional string unit = 3;
    oneof data {
      Gauge gauge = 5; Sum sum = 7; Histogram histogram = 9; Exponential exponentialHistogram = 10; Summary summary = 11;
    }
  }
  message Gauge { repeated NumberPoint dataPoints = 1; }
  message Sum {
    repeated NumberPoint dataPoints = 1; optional int32 aggregationTemporality = 2; optional bool isMonotonic = 3;
  }
  message Histogram { repeated HistogramPoint dataPoints = 1; optional int32 aggregationTemporality = 2; }
  message Exponential { repeated ExponentialPoint dataPoints = 1; optional int32 aggregationTemporality = 2; }
  message Summary { repeated SummaryPoint dataPoints = 1; }
  message NumberPoint {
    optional fixed64 startTimeUnixNano = 2; optional fixed64 timeUnixNano = 3; repeated Exemplar exemplars = 5;
    oneof value { double asDouble = 4; sfixed64 asInt = 6; }
    repeated Attribute attributes = 7; optional uint32 flags = 8;
  }
  message HistogramPoint {
    optional fixed64 startTimeUnixNano = 2; optional fixed64 timeUnixNano = 3; optional fixed64 count = 4;
    optional double sum = 5; repeated fixed64 bucketCounts = 6; repeated double explicitBounds = 7;
    repeated Exemplar exemplars = 8; repeated Attribute attributes = 9; optional uint32 flags = 10;
    optional double min = 11; optional double max = 12;
  }
  message ExponentialPoint {
    repeated Attribute attributes = 1; optional fixed64 startTimeUnixNano = 2; optional fixed64 timeUnixNano = 3;
    optional fixed64 count = 4; optional double sum = 5; optional sint32 scale = 6; optional fixed64 zeroCount = 7;
    optional ExponentialRange positive = 8; optional ExponentialRange negative = 9; optional uint32 flags = 10;
    repeated Exemplar exemplars = 11; optional double min = 12; optional double max = 13;
    optional double zeroThreshold = 14;
  }
  message ExponentialRange { optional sint32 offset = 1; repeated uint64 bucketCounts = 2; }
  message SummaryPoint {
    optional fixed64 startTimeUnixNano = 2; optional fixed64 timeUnixNano = 3; optional fixed64 count = 4;
    optional double sum = 5; repeated Quantile quantileValues = 6; repeated Attribute attributes = 7;
    optional uint32 flags = 8;
  }
  message Quantile { optional double quantile = 1; optional double value = 2; }
  message Exemplar {
    optional fixed64 timeUnixNano = 2; optional bytes spanId = 4; optional bytes traceId = 5;
    oneof value { double asDouble = 3; sfixed64 asInt = 6; }
    repeated Attribute filteredAttributes = 7;
  }

  // The three signals' responses differ only in their names.
  message Response { optional PartialSuccess partialSuccess = 1; }
  message PartialSuccess { optional int64 rejected = 1; optional string errorMessage = 2; }

  // google.rpc.Status, whose one kind of detail here is a google.rpc.BadRequest.
  message Status { optional int32 code = 1; optional string message = 2; repeated Detail details = 3; }
  message Detail { optional string typeUrl = 1; optional BadRequest value = 2; }
  message BadRequest { repeated Violation fieldViolations = 1; }
  message Violation { optional string field = 1; optional string description = 2; }
`);
root.resolveAll();

export function messageType(name: string): protobuf.Type {
  return root.lookupType(name);
}
