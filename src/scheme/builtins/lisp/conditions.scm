;; The conditions of R6RS. A simple one is a record. A compound one is an error object whose key is the
;; list of its parts, and the parts of any other error object follow from its key.

(define (%simple-condition? value) (and (record? value) (%record? value &condition)))
(define (condition? value) (or (%error-object? value) (%simple-condition? value)))
(define error-object? condition?)
(define exception? condition?)

(define (simple-conditions raised)
  (if (%simple-condition? raised)
      (list raised)
      (let ((key (%condition-key raised)) (message (%condition-message raised)))
        (if (list? key)
            key
            (cons (case key
                    ((syntax-error) (make-syntax-violation #f #f))
                    ((read-error) (make-lexical-violation))
                    ((unbound-variable) (make-undefined-violation))
                    ((wrong-type-arg out-of-range wrong-number-of-args numerical-overflow) (make-assertion-violation))
                    (else (make-error)))
                  (if message
                      (list (make-message-condition message) (make-irritants-condition (%condition-irritants raised)))
                      '()))))))

(define (%part type parts) (find (record-predicate type) parts))

(define (condition . conditions)
  (let ((parts (append-map simple-conditions conditions)))
    (%condition parts
                (and=> (%part &message parts) (record-accessor &message 0))
                (cond ((%part &irritants parts) => (record-accessor &irritants 0)) (else '())))))

(define (condition-predicate type)
  (lambda (value) (and (condition? value) (%part type (simple-conditions value)) #t)))

(define (condition-accessor type accessor)
  (lambda (raised) (accessor (or (%part type (simple-conditions raised)) raised))))

(define (%condition-field type index) (condition-accessor type (record-accessor type index)))

(define (%as-error-object raised) (if (%error-object? raised) raised (condition raised)))
(define (error-object-message raised) (%condition-message (%as-error-object raised)))
(define (error-object-irritants raised) (%condition-irritants (%as-error-object raised)))
(define exception-message error-object-message)
(define exception-irritants error-object-irritants)

;; The condition that `error` and its kin raise in R6RS.
(define (%described kind who message irritants)
  (apply condition kind (append (if who (list (make-who-condition who)) '())
                                (list (make-message-condition message) (make-irritants-condition irritants)))))

(define (assertion-violation who message . irritants)
  (raise (%described (make-assertion-violation) who message irritants)))

;;; The standard types

(define &condition (%record-type '&condition #f))

(define &message (%record-type '&message &condition 'message))
(define make-message-condition (%maker &message))
(define message-condition? (condition-predicate &message))
(define condition-message (%condition-field &message 0))

(define &irritants (%record-type '&irritants &condition 'irritants))
(define make-irritants-condition (%maker &irritants))
(define irritants-condition? (condition-predicate &irritants))
(define condition-irritants (%condition-field &irritants 0))

(define &who (%record-type '&who &condition 'who))
(define make-who-condition (%maker &who))
(define who-condition? (condition-predicate &who))
(define condition-who (%condition-field &who 0))

(define &warning (%record-type '&warning &condition))
(define make-warning (%maker &warning))
(define warning? (condition-predicate &warning))

(define &serious (%record-type '&serious &condition))
(define make-serious-condition (%maker &serious))
(define serious-condition? (condition-predicate &serious))

(define &error (%record-type '&error &serious))
(define make-error (%maker &error))
(define rnrs:error? (condition-predicate &error))
(define error? serious-condition?)

(define &violation (%record-type '&violation &serious))
(define make-violation (%maker &violation))
(define violation? (condition-predicate &violation))

(define &assertion (%record-type '&assertion &violation))
(define make-assertion-violation (%maker &assertion))
(define assertion-violation? (condition-predicate &assertion))

(define &non-continuable (%record-type '&non-continuable &violation))
(define make-non-continuable-violation (%maker &non-continuable))
(define non-continuable-violation? (condition-predicate &non-continuable))

(define &implementation-restriction (%record-type '&implementation-restriction &violation))
(define make-implementation-restriction-violation (%maker &implementation-restriction))
(define implementation-restriction-violation? (condition-predicate &implementation-restriction))

(define &lexical (%record-type '&lexical &violation))
(define make-lexical-violation (%maker &lexical))
(define lexical-violation? (condition-predicate &lexical))

(define &undefined (%record-type '&undefined &violation))
(define make-undefined-violation (%maker &undefined))
(define undefined-violation? (condition-predicate &undefined))

(define &syntax (%record-type '&syntax &violation 'form 'subform))
(define make-syntax-violation (%maker &syntax))
(define syntax-violation? (condition-predicate &syntax))
(define syntax-violation-form (%condition-field &syntax 0))
(define syntax-violation-subform (%condition-field &syntax 1))
